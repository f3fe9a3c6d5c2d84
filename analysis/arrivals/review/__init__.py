"""A person's picks and corrections, and how the automatic picks follow them."""
