"""This package draws pictures with matplotlib. Import it only when one is asked for, to keep an idle server small."""
