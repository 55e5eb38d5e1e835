"""The procedures against published figures and their own guarantees. It writes docs/methods/validation.md."""
