; The priorities of the team's agent of 2012. It fetches raw pucks, and never goes for junk or express goods.

(deffunction priority (?types)
  (switch (implode$ ?types) (case "T3" then 6) (case "T1 T2" then 5) (case "T2 T3" then 4) (case "T2" then 3) (case "T1" then 2) (default 1)))

; Among machines of one priority, it prefers the one that holds most.
(defrule offer-to-feed
  (choosing) (robot (holding ?puck&S0|S1|S2))
  (place (kind machine) (name ?machine) (types $?types) (loaded $?loaded&:(may-take ?types ?loaded ?puck)))
  =>
  (offer feed ?machine (+ (* 100 (priority ?types)) (* 10 (length$ ?loaded)))))

(defrule offer-to-fetch
  (choosing) (robot (holding nothing)) (place (kind store) (name ?store))
  =>
  (offer fetch ?store 100))
