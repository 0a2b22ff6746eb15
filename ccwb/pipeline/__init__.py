"""One photograph in, one record out. `photograph` runs the steps, each a module of its own.

path → open → sample → estimate → decide → [ decode in full → correct → write ] → record
"""
