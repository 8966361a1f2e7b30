"""Reads the models, chains and amino acids of a PDB file, so that every program here sees the same residues."""

import math
import sys
import zlib

# Bonded residues have their C-alpha atoms 3.8 Å apart; this leaves room for a poor model.
LONGEST_PEPTIDE_STEP = 4.3


class Residue:
    """An amino acid, made from the record of its C-alpha atom."""

    def __init__(self, record, role):
        self.name = record[17:20].strip()
        self.number = record[22:27].strip()
        self.is_hetero = record.startswith("HETATM")
        try:
            self.position = tuple(float(record[start : start + 8]) for start in (30, 38, 46))
        except ValueError:
            self.position = (math.nan,)
        if not all(map(math.isfinite, self.position)):
            sys.exit(f"The {role} has an atom without readable coordinates: {record.strip()}")


def read_text(path, role):
    with open(path, "rb") as file:
        content = file.read()
    if content.startswith(b"\x1f\x8b"):
        import gzip

        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error):
            sys.exit(f"The {role} is a damaged gzip file.")
    if b"\n_atom_site." in content:
        sys.exit(f"The {role} is in mmCIF format: expected PDB format.")
    return content.decode("latin-1")


def read_models(path, role="structure"):
    """Yields each model as its atom records by chain, in the file's order. A chain without a name is "_"."""
    chains = {}
    for line in read_text(path, role).split("\n"):
        if line.startswith(("ATOM", "HETATM")) and len(line) > 21:
            chains.setdefault(line[21].strip() or "_", []).append(line.rstrip("\r"))
        elif line.startswith(("MODEL", "ENDMDL")) and chains:
            yield chains
            chains = {}
    if chains:
        yield chains


def amino_acids(records, role="structure"):
    residues = []
    for record in records:
        # Calcium is named CA too, in a residue named CA.
        if record[12:16].strip() == "CA" and record[17:20].strip() != "CA":
            residue = Residue(record, role)
            is_alternate_location = residues and residues[-1].number == residue.number
            if not is_alternate_location:
                residues.append(residue)

    def is_bonded(index):
        neighbours = residues[max(index - 1, 0) : index] + residues[index + 1 : index + 2]
        return any(math.dist(residues[index].position, each.position) <= LONGEST_PEPTIDE_STEP for each in neighbours)

    # A modified residue such as MSE belongs to the chain; a ligand with an atom named CA does not.
    return [residue for index, residue in enumerate(residues) if not residue.is_hetero or is_bonded(index)]


def describe(chains):
    return ", ".join(f"{name} ({len(amino_acids(records))} amino acids)" for name, records in chains.items())


def first_protein_chain(chains, role="structure"):
    for name, records in chains.items():
        if amino_acids(records, role):
            return name
    found = f"Its chains: {describe(chains)}." if chains else "Expected a PDB file with ATOM records."
    sys.exit(f"The {role} has no protein atoms. {found}")


def read_protein(path, role="structure", fewest=1):
    """The amino acids of the first protein chain of the first model."""
    chains = next(read_models(path, role), {})
    residues = amino_acids(chains[first_protein_chain(chains, role)], role)
    if len(residues) < fewest:
        sys.exit(f"The {role} has too few residues: {len(residues)}, where {fewest} are needed.")
    return residues
