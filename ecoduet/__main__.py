"""`python -m ecoduet`"""

from ecoduet.cli import main

main()
