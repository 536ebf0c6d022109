from secure_csp.cli.app import main

main()
