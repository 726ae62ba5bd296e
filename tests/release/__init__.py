"""What a release promises, recorded from that release and checked against today's code."""
