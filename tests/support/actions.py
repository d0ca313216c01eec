"""An action is a click, a choice, or typing in one box."""


def act(*actions, most):
    assert len(actions) <= most
    for action in actions:
        action()
