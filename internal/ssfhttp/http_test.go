package ssfhttp

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	f := newFixture(t, Config{})
	f.expect(f.start("a", "21"), routed)
	const calls, events = "/v1/calls", "/v1/calls/a/events"
	manyDiversions := strings.Repeat(`{"from": "1", "reason": "no-answer"},`, maxDiversions)
	for _, row := range []struct{ path, body, status, says string }{
		{"/v2/calls", `{}`, "404", "no such route"},
		{"/v1/status", `{}`, "405", "takes GET"},
		{"/v1/calls/b/events", `{"event": "lost"}`, "404", "no such call"},
		{"/v1/withdrawals/next", `{"wait": 1}`, "400", "unknown field"},
		{calls, ``, "400", "not the JSON object"},
		{calls, `[]`, "400", "a JSON array, not an object"},
		{calls, `{"id": "b", "called": "21"} {}`, "400", "more follows"},
		{calls, `{"id": "b", "caled": "21"}`, "400", `unknown field \"caled\"`},
		{calls, `{"id": "b", "called": 21}`, "400", "called: it cannot be a JSON number"},
		{calls, `{"id": "` + strings.Repeat("b", maxBody) + `"}`, "413", "more than 16384 bytes"},
		{calls, `{"id": "` + strings.Repeat("b", maxIDLength+1) + `", "called": "21"}`, "400", "id: "},
		{calls, `{"called": "21"}`, "400", "id: "},
		{calls, `{"id": "..", "called": "21"}`, "400", "id: "},
		{calls, `{"id": "b/c", "called": "21"}`, "400", "id: "},
		{calls, `{"id": "b"}`, "400", "called: "},
		{calls, `{"id": "b", "called": "21", "calling": "bob"}`, "400", "calling: "},
		{calls, `{"id": "b", "called": "21", "diversions": [{"reason": "no-answer"}]}`, "400", "diversions[0].from: "},
		{calls, `{"id": "b", "called": "21", "diversions": [{"from": "1", "reason": "away"}]}`, "400", "diversions[0].reason: "},
		{calls, `{"id": "b", "called": "21", "diversions": [` + manyDiversions + `{}]}`, "400", "more than 32"},
		{events, `{"event": "bye"}`, "400", "is not one of [trying ringing"},
		{events, `{"event": "answer"}`, "400", "attempt: "},
		{events, `{"event": "lost", "attempt": -1}`, "400", "attempt: "},
		{events, `{"event": "lost", "attempt": 2}`, "409", "no attempt 2"},
		{events, `{"event": "hang-up"}`, "400", "by: "},
		{events, `{"event": "hang-up", "by": "callee"}`, "400", "attempt: "},
		{events, `{"event": "lost", "by": "caller"}`, "400", "by: "},
		{events, `{"event": "lost", "key": "1"}`, "400", "key: "},
		{events, `{"event": "lost", "status": 486}`, "400", "only failure"},
		{events, `{"event": "key", "by": "caller", "key": "12"}`, "400", "key: "},
		{events, `{"event": "failure", "attempt": 1, "status": 200}`, "400", "status: "},
		{events, `{"event": "failure", "attempt": 1, "status": 486, "cause": 128}`, "400", "cause: "},
		{events, `{"event": "failure", "attempt": 1, "status": 486, "contact": "22"}`, "400", "contact: "},
		{events, `{"event": "failure", "attempt": 1, "status": 302, "contact": "bob"}`, "400", "contact: "},
	} {
		f.expect(f.post(row.path, row.body), row.status+` {"error":"`, row.says)
	}
	form := f.request(http.MethodPost, events, `{"event": "lost"}`)
	form.Header.Set("Content-Type", "text/plain")
	f.expect(f.send(form), "415 ")
	f.expectHeld(1, 0)
	f.expect(f.report(1, "answer"), proceed)
}

// FuzzEvents posts each line as an event of one call.
func FuzzEvents(f *testing.F) {
	f.Add(`{"event":"ringing","attempt":1}` + "\n" + `{"event":"answer","attempt":1}` + "\n" + `{"event":"key","attempt":1,"by":"callee","key":"*"}`)
	f.Add(`{"event":"failure","attempt":1,"status":302,"contact":"3"}` + "\n" + `{"event":"hang-up","attempt":2,"by":"callee"}` + "\n" + `{"event":"lost"}`)
	f.Fuzz(func(t *testing.T, bodies string) {
		s := New(Config{})
		post := func(path, body string) {
			r, w := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), httptest.NewRecorder()
			r.Header.Set("Content-Type", "application/json")
			if s.ServeHTTP(w, r); w.Code >= http.StatusInternalServerError || !json.Valid(w.Body.Bytes()) {
				t.Fatalf("%s got %d %s", body, w.Code, w.Body)
			}
		}
		post("/v1/calls", `{"id": "a", "called": "2"}`)
		for body := range strings.Lines(bodies) {
			post("/v1/calls/a/events", body)
		}
		s.Close()
		if calls, _ := s.layer.Held(); calls+len(s.calls)+s.withdrawals.queue.Len() > 0 {
			t.Fatal("something is held after Close")
		}
	})
}
