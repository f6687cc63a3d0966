"""The ways to watch a component. ``base`` says what a monitor is, and ``registry`` lists them."""
