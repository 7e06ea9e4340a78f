# The enroller.
