version: 1
water_per_mm: 0.0192
patient_id: PHANTOM
patient_position: FFS
study_description: Simulated phantom
pixel_mm: 1.4063
