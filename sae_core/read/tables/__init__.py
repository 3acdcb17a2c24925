"""Tables: their formats, their layouts, and the typed columns that can be asked of them."""
