; Red brings steel to the hub, where blue takes it over. Green and amber supply the
; market, which has one dock and takes deliveries from minute 35 to minute 120.
(define (problem morning)
  (:domain haulage)
  (:objects
    red blue green amber - truck
    steel milk flour - cargo
    port yard hub site farm mill market - place
    port-dock hub-dock site-dock farm-dock mill-dock market-dock - dock)

  (:init
    (parked red port)   (= (fuel red) 60)   (= (tank red) 100)
    (parked blue yard)  (= (fuel blue) 30)  (= (tank blue) 100)
    (parked green farm) (= (fuel green) 70) (= (tank green) 80)
    (parked amber mill) (= (fuel amber) 45) (= (tank amber) 80)

    (stored steel port) (stored milk farm) (stored flour mill)
    (has-pump hub) (has-pump market)

    (serves port-dock port)     (vacant port-dock)   (open port)
    (serves hub-dock hub)       (vacant hub-dock)    (open hub)
    (serves site-dock site)     (vacant site-dock)   (open site)
    (serves farm-dock farm)     (vacant farm-dock)   (open farm)
    (serves mill-dock mill)     (vacant mill-dock)   (open mill)
    (serves market-dock market) (vacant market-dock)
    (at 35 (open market))
    (at 120 (not (open market)))

    (= (minutes port hub) 20)    (= (litres port hub) 25)
    (= (minutes hub port) 20)    (= (litres hub port) 25)
    (= (minutes yard hub) 14)    (= (litres yard hub) 20)
    (= (minutes hub site) 22)    (= (litres hub site) 35)
    (= (minutes farm market) 28) (= (litres farm market) 30)
    (= (minutes market farm) 28) (= (litres market farm) 30)
    (= (minutes mill market) 18) (= (litres mill market) 25)
    (= (minutes market mill) 18) (= (litres market mill) 25)

    (= (x port) 0)  (= (y port) 26)   (= (x hub) 19)    (= (y hub) 20)
    (= (x yard) 7)  (= (y yard) 12)   (= (x site) 40)   (= (y site) 27)
    (= (x farm) 16) (= (y farm) 1)    (= (x market) 43) (= (y market) 6)
    (= (x mill) 57) (= (y mill) 18))

  (:goal (and (stored steel site) (stored milk market) (stored flour market)
              (parked red port) (parked green farm) (parked amber mill)))
  (:metric minimize (total-time)))
