package device

import (
	"bytes"
	_ "embed"
	"fmt"
	"regexp"
	"strings"
	"text/template"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
)

var (
	//go:embed profile.yaml.tmpl
	profileTemplate string
	//go:embed provisioning.md.tmpl
	sheetTemplate string
)

// StarterNetwork returns the suite's network with short timers, since a device's cannot be skipped.
func StarterNetwork() []byte {
	text := lab.BuiltInNetworkFile
	for timer, value := range map[string]string{"tssf": "2s", "no-answer": "5s"} {
		text = regexp.MustCompile(`(?m)^(  `+timer+`: ).*`).ReplaceAll(text, []byte("${1}"+value))
	}
	return text
}

// StarterProfile returns a commented profile for that network.
func StarterProfile() []byte { return render(profileTemplate) }

// ProvisioningSheet returns, as Markdown, what a proxy must be configured with for that network.
func ProvisioningSheet() []byte { return render(sheetTemplate) }

// render panics only on a fault in what is embedded.
func render(text string) []byte {
	network, err := netfile.Parse("the starter network", StarterNetwork())
	if err != nil {
		panic(err)
	}
	functions := template.FuncMap{
		"patterns": func(p number.Pattern) string {
			if p == "" {
				return "any"
			}
			return "`" + string(p) + "`"
		},
		"services": func(key int32) string {
			return strings.ReplaceAll(strings.Trim(fmt.Sprint(network.Data.Keys[services.Key(key)]), "[]"), " ", ", ")
		},
		"prose": strings.NewReplacer("*", `\*`).Replace,
	}
	var out bytes.Buffer
	err = template.Must(template.New("").Funcs(functions).Parse(text)).Execute(&out, struct {
		*netfile.Network
		Features []suite.FeatureInfo
	}{network, suite.FeatureInfos})
	if err != nil {
		panic(err)
	}
	return out.Bytes()
}
