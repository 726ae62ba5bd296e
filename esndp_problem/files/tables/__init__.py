"""Tables as people save them: finding the header, the columns and the numbers."""
