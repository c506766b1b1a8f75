"""What massfed needs of the operating system: files, folders, processes and logs."""
