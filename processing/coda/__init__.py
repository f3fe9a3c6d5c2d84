"""Small changes in velocity, from the stretch of the coda (Sens-Schönfelder and Wegler, 2006)."""
