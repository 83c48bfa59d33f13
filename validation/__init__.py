"""Full-size checks of Atwood against exact solutions and independent results."""
