"""From replicates to intervals and reports. Nothing here knows how the replicates were made."""
