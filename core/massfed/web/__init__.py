"""The page shell and spectrum viewer that the portal and the admin pages share."""
