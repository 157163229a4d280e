"""Early exercise: American and Bermudan options, and the perpetual products."""
