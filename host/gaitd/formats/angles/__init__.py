"""Recordings of joint angles."""
