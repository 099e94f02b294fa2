"""The fluxes and axions of M-theory and of type IIA and IIB supergravity, and how the axions act."""
