package phantom

// BallRegions returns the inserts of Balls, whole. They differ under every mirroring.
func BallRegions() []Region {
	return []Region{
		{Name: "bone", XMM: 60, YMM: 25, ZMM: 70, RadiusMM: 22, HU: 800},
		{Name: "lung", XMM: -55, YMM: 50, ZMM: -60, RadiusMM: 24, HU: -700},
		{Name: "contrast", XMM: -20, YMM: -85, ZMM: 15, RadiusMM: 20, HU: 300},
		{Name: "fat", XMM: 45, YMM: -30, ZMM: -80, RadiusMM: 22, HU: -200},
		{Name: "liver", XMM: -30, YMM: 10, ZMM: 45, RadiusMM: 25, HU: 100},
	}
}

// Balls returns a ball of water, 270 mm across, with smaller balls in it.
func Balls() Volume {
	ball := func(r Region) Solid {
		return Solid{Ellipse: Ellipse{r.XMM, r.YMM, r.RadiusMM, r.RadiusMM, 0, WaterPerMM * r.HU / 1000}, ZMM: r.ZMM, HalfHeightMM: r.RadiusMM}
	}
	solids := []Solid{ball(Region{XMM: 4, YMM: -3, RadiusMM: 135, HU: 1000})}
	for _, insert := range BallRegions() {
		solids = append(solids, ball(insert))
	}
	return NewVolume(solids...)
}
