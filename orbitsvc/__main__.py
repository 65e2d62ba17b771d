from orbitsvc.cli import main

main()
