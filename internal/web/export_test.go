package web

import (
	"fmt"
	"reflect"
)

// PublicRoutes gives the parameters of each route, by its method, path and status.
func PublicRoutes() map[string][]string {
	all := map[string][]string{}
	for _, r := range new(server).publicRoutes() {
		all[fmt.Sprint(r.pattern, " ", r.status)] = r.parameters
	}
	return all
}

// PageRoutes gives the method and path of each.
func PageRoutes() (all []string) {
	for _, r := range new(server).pageRoutes() {
		all = append(all, r.pattern)
	}
	return all
}

// Bodies gives the type behind each schema that is not the wire's.
var Bodies = map[string]reflect.Type{
	"change": reflect.TypeFor[change](), "seriesList": reflect.TypeFor[seriesList](), "storedPattern": reflect.TypeFor[storedPattern](),
	"findResult": reflect.TypeFor[findResult](), "related": reflect.TypeFor[relatedRequest](), "relatedResult": reflect.TypeFor[relatedResult](),
	"detectionList": reflect.TypeFor[detectionList](), "find": reflect.TypeFor[findRequest](),
}

var NotForFind = notForFind
