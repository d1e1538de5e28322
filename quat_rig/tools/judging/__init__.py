"""The end of every run: what the tool meant, held against what plays."""
