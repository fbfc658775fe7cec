"""The style that all charts share, and how they are saved."""
