"""What every view uses: requests, addresses, template tags and components."""
