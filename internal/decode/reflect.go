package decode

import (
	"encoding"
	"fmt"
	"reflect"
	"strings"

	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// structTree follows the json tags, which hold the standards' names. Reflection
// means that a field added to inap or isup cannot be missing here.
func structTree(v reflect.Value) (o Object) {
	for field, value := range v.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous:
			o = append(o, structTree(value)...)
		case !field.IsExported(), option == "omitzero" && value.IsZero():
		case name == "serviceKey" && value.Int() == inap.NoServiceKey:
		default:
			o.add(name, valueTree(value))
		}
	}
	return o
}

var isupPackage = reflect.TypeFor[isup.Cause]().PkgPath()

func valueTree(v reflect.Value) Value {
	switch value := v.Interface().(type) {
	case []byte:
		return octets(value)
	case encoding.TextMarshaler:
		text, _ := value.MarshalText() // hexadecimal, which cannot fail
		return Text(text)
	case fmt.Stringer:
		if v.CanUint() && v.Type().PkgPath() == isupPackage {
			return Code{int64(v.Uint()), value.String()}
		}
		if v.Kind() != reflect.Struct {
			return nameOf(value)
		}
	}
	switch {
	case v.CanInt():
		return Number(v.Int())
	case v.CanUint():
		return Number(v.Uint())
	case v.Kind() == reflect.Bool:
		return Flag(v.Bool())
	case v.Kind() == reflect.Struct:
		return structTree(v)
	case v.Kind() == reflect.Slice:
		list := make(List, v.Len())
		for i := range list {
			list[i] = valueTree(v.Index(i))
		}
		return list
	}
	return Text(v.String())
}
