"""Reading and writing files. A reader raises `InputError` and nothing else, whatever it is given."""
