package bounds

import (
	"fmt"
"github.com/sdtw/sdtw/internal/kernel"
	"os"
)

func Tune() {
	fmt.Sscan(os.Getenv("LP"), &kernel.LeastPruned)
	fmt.Sscan(os.Getenv("EXTRA0"), &tuneExtra0)
	fmt.Sscan(os.Getenv("CUM"), &tuneCum)
	fmt.Sscan(os.Getenv("LAST"), &tuneLast)
	fmt.Sscan(os.Getenv("SEEDS"), &tuneSeeds)
	fmt.Sscan(os.Getenv("GAIN"), &tuneGain)
	fmt.Sscan(os.Getenv("FEW"), &tuneFew)
	fmt.Sscan(os.Getenv("DIST"), &tuneDist)
	fmt.Sscan(os.Getenv("EXTRA"), &tuneExtra)
	for _, c := range os.Getenv("OFF") {
		tuneOff[c-'0'] = true
	}
}
func Report(n int) (s string) {
	for m := range Stats {
		for l := 31; l >= 0; l-- {
			if Stats[m][l] > 0 {
				s += fmt.Sprintf(" %s%d:%.1f/%.1f", []string{"o", "K", "rK", "I", "R", "F"}[m], 1<<l, float64(Stats[m][l])/float64(n), float64(Batches[m][l])/float64(n))
			}
		}
	}
	Stats, Batches = [8][32]int{}, [8][32]int{}
	return
}
var Stats, Batches [8][32]int
