"""What every edit uses: pickers, role buttons, previews, and sending it on."""
