"""What a draft knows of periods, survey designs and regions, a file each."""
