package convert

import (
	"iter"
	"reflect"
)

// eachField yields the name of each field, with a T in which only that field is set.
func eachField[T any]() iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		for _, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
			var value T
			set(reflect.ValueOf(&value).Elem().FieldByIndex(field.Index))
			if !field.Anonymous && !yield(field.Name, value) {
				return
			}
		}
	}
}

// set gives v a value that is not zero: 3, or one made of threes.
func set(v reflect.Value) {
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("3")
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		set(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		set(v.Index(0))
	case reflect.Array:
		set(v.Index(0))
	case reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"3": "3"}))
	case reflect.Struct:
		for _, field := range v.Fields() {
			if field.CanSet() {
				set(field)
			}
		}
	default:
		v.Set(reflect.ValueOf(3).Convert(v.Type()))
	}
}
