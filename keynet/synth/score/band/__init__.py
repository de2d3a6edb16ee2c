"""What each player makes of a harmonic plan."""
