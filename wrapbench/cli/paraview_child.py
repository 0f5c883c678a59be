"""Plugin files on users' disks start this module, so its name must stay."""

from wrapbench.paraview.child import main

if __name__ == "__main__":
    main()
