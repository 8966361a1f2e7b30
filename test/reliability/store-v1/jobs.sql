BEGIN TRANSACTION;
CREATE TABLE jobs (
     id TEXT PRIMARY KEY, process TEXT NOT NULL, owner TEXT, status TEXT NOT NULL,
     created BIGINT NOT NULL, updated BIGINT NOT NULL, started BIGINT, finished BIGINT, expires BIGINT,
     attempts INTEGER NOT NULL, queue TEXT NOT NULL, turn TEXT NOT NULL, rank INTEGER,
     percent INTEGER, message TEXT, details TEXT NOT NULL, result TEXT
   );
INSERT INTO "jobs" VALUES('ef896da4-784c-4333-9c1d-0f9690df75b0','tool',NULL,'succeeded',1797737716965,1797737717701,1797737716970,1797737717701,4951337717701,1,'tool','127.0.0.1',NULL,NULL,NULL,'{"publishedId":"tool","processVersion":"1.0.0","turn":{"key":"127.0.0.1"},"raw":true,"lineage":false,"smallRequest":true,"outputIds":["out"]}','{"outputs":[{"id":"out","type":"string","blob":{"$base64":"c21hbGw="},"fileName":"out.txt","mimeType":"text/plain","base64":false,"byReference":false}],"messages":[],"provenance":{"image":"dockwps-test/plain","imageId":"sha256:fb894edd1b6499706b845156c611ae9ce00616a5b83aec95ca9b4fc7f03d7a0b","argv":["sh","-c","cat; echo working >&2; exit $1","sh","0"],"inputs":[{"id":"in","size":5,"sha256":"81db8ebbbbc69c6c6ad4a6aa92b76e0c08af547da236b9e2c9dbe1d8285a8130"},{"id":"code","size":1,"sha256":"5feceb66ffc86f38d952786c6d696c79c2dbc239dd4e91b46729d73a27fb57e9"}]}}');
INSERT INTO "jobs" VALUES('e395e9d4-7367-464e-ac41-54de89c63d89','tool',NULL,'succeeded',1797737717840,1797737718568,1797737717852,1797737718568,4951337718568,1,'tool','127.0.0.1',NULL,NULL,NULL,'{"publishedId":"tool","processVersion":"1.0.0","turn":{"key":"127.0.0.1"},"raw":true,"lineage":false,"smallRequest":true,"outputIds":["out"]}','{"outputs":[{"id":"out","type":"string","blob":{"$file":"result/1/5cf1631e-9190-4227-9164-01e4d1eb37a0","size":9000},"fileName":"out.txt","mimeType":"text/plain","base64":false,"byReference":false}],"messages":[],"provenance":{"image":"dockwps-test/plain","imageId":"sha256:fb894edd1b6499706b845156c611ae9ce00616a5b83aec95ca9b4fc7f03d7a0b","argv":["sh","-c","cat; echo working >&2; exit $1","sh","0"],"inputs":[{"id":"in","size":9000,"sha256":"14907a9e5601b0e17adc83c7ea4efa583d17562596bcfdb02ec5558b87b60ccb"},{"id":"code","size":1,"sha256":"5feceb66ffc86f38d952786c6d696c79c2dbc239dd4e91b46729d73a27fb57e9"}]}}');
INSERT INTO "jobs" VALUES('c78160a1-fe30-458f-8f95-1151439c5d43','tool',NULL,'failed',1797737718657,1797737718721,1797737718665,1797737718721,4951337718721,1,'tool','127.0.0.1',NULL,NULL,NULL,'{"publishedId":"tool","processVersion":"1.0.0","turn":{"key":"127.0.0.1"},"raw":true,"lineage":false,"smallRequest":true,"outputIds":["out"]}','{"outputs":[],"fault":{"code":"programFailed","message":"The program failed with exit value 3:\nworking","exitValue":3},"messages":[],"provenance":{"image":"dockwps-test/plain","imageId":"sha256:fb894edd1b6499706b845156c611ae9ce00616a5b83aec95ca9b4fc7f03d7a0b","argv":["sh","-c","cat; echo working >&2; exit $1","sh","3"],"inputs":[{"id":"in","size":1,"sha256":"2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881"},{"id":"code","size":1,"sha256":"4e07408562bedb8b60ce05c1decfe3ad16b72230967de01f640b7e4729b49fce"}]}}');
INSERT INTO "jobs" VALUES('67cb8e37-5e0a-47fa-b71d-fcbd91aae4d2','tool',NULL,'running',1797737721977,1797737721995,1797737721995,NULL,NULL,1,'tool','127.0.0.1',NULL,NULL,NULL,'{"publishedId":"tool","processVersion":"1.0.0","turn":{"key":"127.0.0.1"},"raw":true,"lineage":false,"smallRequest":true,"outputIds":["out"]}',NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('instance','0e78fbf4-7a09-4d12-9fbf-466b2c361ddd');
CREATE TABLE texts (
     job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, kind TEXT NOT NULL, content TEXT NOT NULL,
     PRIMARY KEY (job, kind)
   );
INSERT INTO "texts" VALUES('ef896da4-784c-4333-9c1d-0f9690df75b0','request','{"processId":"tool","inputs":[{"id":"in","value":{"kind":"inline","form":"text","blob":{"$base64":"c21hbGw="}}}],"outputs":[{"id":"out","byReference":false}]}');
INSERT INTO "texts" VALUES('ef896da4-784c-4333-9c1d-0f9690df75b0','log','working
');
INSERT INTO "texts" VALUES('e395e9d4-7367-464e-ac41-54de89c63d89','request','{"processId":"tool","inputs":[{"id":"in","value":{"kind":"inline","form":"text","blob":{"$file":"request/f9f356e0-74cd-4bcf-b34d-0fa53900ed4f","size":9000}}}],"outputs":[{"id":"out","byReference":false}]}');
INSERT INTO "texts" VALUES('e395e9d4-7367-464e-ac41-54de89c63d89','log','working
');
INSERT INTO "texts" VALUES('c78160a1-fe30-458f-8f95-1151439c5d43','request','{"processId":"tool","inputs":[{"id":"in","value":{"kind":"inline","form":"text","blob":{"$base64":"eA=="}}},{"id":"code","value":{"kind":"inline","form":"text","blob":{"$base64":"Mw=="}}}],"outputs":[{"id":"out","byReference":false}]}');
INSERT INTO "texts" VALUES('c78160a1-fe30-458f-8f95-1151439c5d43','log','working
');
INSERT INTO "texts" VALUES('67cb8e37-5e0a-47fa-b71d-fcbd91aae4d2','request','{"processId":"tool","inputs":[{"id":"in","value":{"kind":"inline","form":"text","blob":{"$base64":"dW5maW5pc2hlZA=="}}}],"outputs":[{"id":"out","byReference":false}]}');
CREATE INDEX jobs_unfinished ON jobs (created) WHERE finished IS NULL;
CREATE INDEX jobs_expiry ON jobs (expires) WHERE expires IS NOT NULL;
CREATE INDEX jobs_by_owner ON jobs (owner, created, id);
COMMIT;
PRAGMA user_version = 1;
