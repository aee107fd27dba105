"""From a fitted population to new studies: their trials, and the power to find an effect in them."""
