package scenario

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/netfile"
)

const (
	schemaFile = "../../../docs/scenario.schema.json"
	manual     = "../../../docs/scenarios.md"
)

func readText(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// asJSON turns YAML's keys into strings, as an editor does.
func asJSON(value any) any {
	switch v := value.(type) {
	case map[any]any:
		object := map[string]any{}
		for key, item := range v {
			object[fmt.Sprint(key)] = item
		}
		return asJSON(object)
	case map[string]any:
		for key, item := range v {
			v[key] = asJSON(item)
		}
	case []any:
		for i, item := range v {
			v[i] = asJSON(item)
		}
	}
	return value
}

func TestSchemaAgreesWithTheReader(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(schemaFile)
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		var document any
		if err := yaml.Unmarshal([]byte(text), &document); err != nil {
			t.Fatal(err)
		}
		return schema.Validate(asJSON(document))
	}
	var valid []string
	paths, _ := filepath.Glob(examples + "/*.yaml")
	for _, path := range paths {
		valid = append(valid, readText(t, path))
	}
	for _, text := range passing {
		valid = append(valid, text)
	}
	for _, text := range valid {
		if err := validate(text); err != nil {
			t.Errorf("%s\n%v", text, err)
		}
	}
	for _, m := range mistakes {
		if refused := validate(m.text) != nil; refused != m.inSchema {
			t.Errorf("%.80q: refused is %v", m.text, refused)
		}
	}
}

func TestSchemaAndManualHaveEveryWord(t *testing.T) {
	type definition struct {
		Properties map[string]json.RawMessage
		Enum       []any
	}
	var schema struct {
		definition
		Definitions map[string]definition
	}
	if err := json.Unmarshal([]byte(readText(t, schemaFile)), &schema); err != nil {
		t.Fatal(err)
	}
	schema.Definitions["top"] = schema.definition
	words := map[string][]string{
		"top": append([]string{"version"}, Keys...), "expect": append(sortedKeys(expectations), "side"), "provision": netfile.Keys,
		"manner": sortedKeys(manners), "plain-reply": sortedKeys(plainReplies), "error": sortedKeys(errorCodes), "instruction": instructionKeys,
	}
	for point := range eventTypes {
		words["point"] = append(words["point"], string(point))
	}
	for _, kind := range stepKinds {
		name := map[bool]string{true: "plain-step", false: "step"}[kind.read == nil]
		words[name] = append(words[name], kind.name)
	}
	text := readText(t, manual)
	for name, want := range words {
		got := sortedKeys(schema.Definitions[name].Properties)
		for _, word := range schema.Definitions[name].Enum {
			got = append(got, fmt.Sprint(word))
		}
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Errorf("the schema's %s has %v, and the reader %v", name, got, want)
		}
		for _, word := range want {
			// The network file's page has these two lists.
			if name != "point" && name != "provision" && !regexp.MustCompile("`({|{error: )?"+word+`\b`).MatchString(text) {
				t.Errorf("the manual lacks the %s %q", name, word)
			}
		}
	}
}

func TestManualsScenariosPass(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readText(t, manual), -1)
	if len(blocks) == 0 {
		t.Fatal("the manual shows no scenario")
	}
	for _, block := range blocks {
		if result := execute(t, block[1]); result.Verdict != verdict.Pass {
			t.Errorf("%s\n%s", block[1], result.Explain())
		}
	}
}

func TestExampleValuesOfStepsAreValid(t *testing.T) {
	for _, kind := range stepKinds {
		if kind.read == nil {
			continue
		}
		lines := []string{"script: {key: 1, replies: continue}", "subscribe: {line: 16305551213, events: TAA}", dial, kind.name + ": " + kind.example}
		if kind.place == beforeDialling {
			slices.Reverse(lines)
		}
		if _, err := Parse("s.yaml", []byte(steps(lines...)), lab.BuiltInNetwork()); err != nil {
			t.Error(err)
		}
	}
}
