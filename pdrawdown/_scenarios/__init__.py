"""Joint paths of several assets, and the portfolio questions that they answer."""
