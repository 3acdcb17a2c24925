"""Maps, charts, words and documents made from a Record."""
