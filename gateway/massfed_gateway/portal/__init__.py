"""The portal: the pages that chemists use."""
