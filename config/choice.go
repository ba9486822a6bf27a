package config

import (
	"errors"
	"strings"
)

// declareChoice declares the keys that say which scans of an input are taken.
func (r *Reconstruction) declareChoice(k *keys) {
	only := k.custom("only", "", "take only these `KINDS` of scan: images, raw or ctpd (default all)", r.setOnly)
	only.isList, only.choices = true, []string{"images", "raw", "ctpd"}
	k.text(&r.Series, "series", "", "take only series whose description holds `PATTERN`, in any letter case; * stands for any text, and | for or")
	k.toggle(&r.Pair, "pair", "give each DICOM-CT-PD scan the grid of its own image series in the input, and compare the two")
}

// setOnly also takes the names that reports give the kinds.
func (r *Reconstruction) setOnly(text string) error {
	kinds := map[string]string{
		"images": "ct-images", "image": "ct-images", "raw": "raw-projections", "ctpd": "dicom-ct-pd", "ct-pd": "dicom-ct-pd",
	}
	r.Only = nil
	if strings.EqualFold(text, "all") {
		return nil
	}
	for _, word := range splitList(text) {
		kind, err := parseChoice(word, []string{"images", "raw", "ctpd"})
		for short, long := range kinds {
			if name := canonicalName(word); name == canonicalName(short) || name == canonicalName(long) {
				kind, err = long, nil
			}
		}
		if err != nil {
			return err
		}
		r.Only = append(r.Only, kind)
	}
	return nil
}

func (r *Reconstruction) validateChoice(k *keys) error {
	switch {
	case !r.Pair || r.LikeDir == "":
	case k.originOf("like") > k.originOf("pair"):
		r.Pair = false
	case k.originOf("like") < k.originOf("pair"):
		r.LikeDir = ""
	default:
		return errors.New("like names the image series and pair finds it; set only one of them")
	}
	return nil
}
