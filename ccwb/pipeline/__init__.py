"""One file in, one record out.

path → open → small linear sample → estimate → [ correct at full size → write ] → record
"""
