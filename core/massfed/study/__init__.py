"""MetaboLights LC-MS studies: from an assay table to aligned, annotated and compared features."""
