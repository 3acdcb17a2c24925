"""The methods. Each is one entry of table.py, and turns a job into a Record."""
