"""How lists are held. A list has several forms, and no program can tell them apart."""
