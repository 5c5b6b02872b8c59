"""What the protocols are built from: the contract, their keys, the link, and what families of them share."""
