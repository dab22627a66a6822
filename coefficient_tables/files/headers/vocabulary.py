"""What other systems call our columns. These words only ever lead to a suggestion.

Each entry has English, then German, French, Dutch, Spanish, Italian, Polish and others, the likelier first.
Units are left out, and so are accents.
"""

_VEHICLE = (
    "vehicle, vehicle name, vehicle id, registration, reg, license plate, licence plate, number plate, "
    "plate, truck, lorry, device, device name, asset, object, objectno, objectname, unit, tractor, vin, "
    "fahrzeug, kennzeichen, kfz, lkw, vehicule, immatriculation, camion, voertuig, kenteken, wagen, "
    "vehiculo, matricula, veicolo, targa, mezzo, pojazd, rejestracja, rejestracyjny, veiculo, fordon, "
    "vozidlo, spz, asset name, truck name, unit name, object name"
)
_WEIGHT = (
    "load, payload, cargo, cargo weight, weight, demand, mass, gewicht, ladung, beladung, zuladung, poids, "
    "charge, chargement, lading, peso, carga, carico, waga, masa, ladunek, vikt, hmotnost"
)
_DISTANCE = (
    "distance, distance travelled, distance traveled, dist, mileage, length, strecke, entfernung, distanz, "
    "fahrleistung, kilometrage, afstand, distancia, recorrido, distanza, percorsi, dystans, odleglosc, "
    "przebieg, stracka, vzdalenost, driven, gefahrene, parcourus, gereden, recorridos, przejechane"
)
_FUEL = (
    "fuel, kraftstoff, treibstoff, carburant, brandstof, combustible, carburante, paliwo, paliwa, "
    "combustivel, bransle, palivo"
)
_STOP = (
    "stop, stop id, order, order id, job, location, node, shipment, customer, auftrag, "
    "commande, opdracht, pedido, ordine, zamowienie, zlecenie, kunde, client, klant, cliente, klient"
)
_PALLETS = "pallets, pallet, plt, epal, paletten, palettes, palets, pales, bancali, pedane, palety, palet"
_VOLUME = "volume, vol, cube, volumen, kubatur, cubage, inhoud, objetosc, kubatura"

WORDS = {
    "vehicle": _VEHICLE,
    "fleet.id": f"{_VEHICLE}, name",
    "stops.id": _STOP,
    "distance_km": _DISTANCE,
    "direct_km": f"direct distance, direct, luftlinie, {_DISTANCE}",
    "load_t": _WEIGHT,
    "load_share": "load factor, utilisation, utilization, fill rate, auslastung, taux de remplissage, "
    "taux de chargement, beladingsgraad, ocupacion, riempimento",
    "speed_kmh": "speed, average speed, velocity, geschwindigkeit, tempo medio, vitesse, snelheid, "
    "velocidad, velocita, predkosc, velocidade, hastighet, rychlost",
    "duration_h": "driving duration, driving time, drive time, travel time, duration, run time, runtime, "
    "engine time, time, fahrzeit, fahrtzeit, lenkzeit, fahrtdauer, dauer, temps de conduite, duree, rijtijd, "
    "reistijd, duur, tiempo de conduccion, duracion, tempo di guida, durata, czas jazdy, duracao, kortid",
    "idle_h": "idle, idling, idle time, idling duration, leerlauf, leerlaufzeit, ralenti, stationair, "
    "motore al minimo, bieg jalowy, tomgang",
    "standing_h": "standing, standing time, standstill, stop duration, stop time, dwell, waiting, standzeit, "
    "wartezeit, attente, duree d arret, stilstand, wachttijd, espera, sosta, postoj, czas postoju",
    "trip": "trip, tripid, route, tour, journey, round, fahrt, tournee, trajet, rit, ritnummer, viaje, ruta, "
    "viaggio, giro, trasa, kurs",
    "date": "date, day, datum, fecha, data",
    "start": "start, started, begin, departure, from, abfahrt, beginn, startzeit, depart, debut, vertrek, "
    "starttijd, inicio, salida, inizio, partenza, poczatek, wyjazd, rozpoczecia, date de debut, "
    "fecha de inicio, data inizio, data rozpoczecia, startdatum",
    "end": "end, ended, stop, finish, arrival, to, ankunft, ende, endzeit, arrivee, fin, aankomst, einde, "
    "eindtijd, llegada, fine, arrivo, koniec, przyjazd, zakonczenia, date de fin, fecha de fin, data fine, "
    "data zakonczenia, enddatum",
    "area": "area, area type, gebiet",
    "country": "country, land, pays, pais, paese, nazione, kraj",
    "slope": "slope, gradient, grade, steigung, pente, helling, pendiente, pendenza, nachylenie",
    "toll_eur": "toll, tolls, maut, peage, tol, peaje, pedaggio, myto, oplaty drogowe",
    "fuel_l": f"fuel used, fuel consumed, fuel usage, {_FUEL}, consumption, diesel, verbrauch, consommation, "
    "gazole, verbruik, consumo, gasoleo, gasolio, zuzycie, spotreba",
    "electricity_kwh": "electricity, energy used, energy, strom, energie, electricite, stroom, energia",
    "fuel": f"fuel type, {_FUEL}, powertrain, propulsion, antrieb, kraftstoffart, energie, alimentazione",
    "euro": "euro, euro norm, euronorm, emission class, emission standard, schadstoffklasse, abgasnorm, "
    "emissionsklasse, norme, emissieklasse, norma",
    "segment": "gross weight, gross vehicle weight, gvw, gcw, gvm, mam, size class, vehicle class, "
    "gesamtgewicht, gesamtmasse, zgg, ptac, ptra, maximum massa, mma, massa complessiva, dmc",
    "capacity_t": "capacity, payload, max load, nutzlast, kapazitat, charge utile, capacite, laadvermogen, "
    "carga util, capacidad, portata, ladownosc",
    "count": "count, quantity, number of vehicles, available, anzahl, nombre, aantal, cantidad, quantita, "
    "liczba",
    "axles": "axles, achsen, essieux, assen, ejes, assi, osie",
    "kwh_per_km": "consumption, energy, verbrauch, consommation, verbruik, consumo, zuzycie",
    "driver_eur_per_h": "driver, wage, fahrer, lohn, chauffeur, conducteur, conductor, autista, kierowca",
    "driver_eur_per_day": "driver, wage, fahrer, lohn, chauffeur, conducteur, conductor, autista, kierowca",
    "fixed_eur_per_day": "fixed, fixed cost, fixkosten, fixe, vaste kosten, fijo, fisso, staly",
    "maintenance_eur_per_km": "maintenance, wartung, entretien, onderhoud, mantenimiento, manutenzione",
    "max_duration_h": "max duration, shift length, working time, schichtdauer, arbeitszeit, amplitude, "
    "werktijd, jornada",
    "start_h": "start, shift start, departure, schichtbeginn, abfahrt, depart, vertrek, salida, partenza",
    "end_h": "end, shift end, return by, back by, schichtende, ruckkehr, fin, fin de service, retour, einde, "
    "einde dienst, fin de turno, regreso, fine turno, rientro, koniec zmiany, powrot",
    "range_km": "range, max distance, reichweite, autonomie, actieradius, rijbereik, autonomia, zasieg",
    "capacity_pallets": f"pallet spaces, pallet places, pallet capacity, stellplatze, palettenstellplatze, "
    f"palletplaatsen, miejsca paletowe, {_PALLETS}",
    "capacity_m3": f"load space, laderaum, ladevolumen, volume utile, laadruimte, pojemnosc, {_VOLUME}",
    "tags": "tag, skills, features, equipment, merkmale, ausstattung, competences, equipement, kenmerken, "
    "etiquetas, caratteristiche, cechy",
    "break_after_h": "break after, pause nach, pause apres, pauze na, pausa tras, descanso tras, pausa dopo, "
    "przerwa po",
    "break_h": "break, break duration, pause, pausendauer, pauze, pausa, descanso, przerwa",
    "max_driving_h": "max driving, driving time, lenkzeit, temps de conduite, rijtijd, tiempo de conduccion, "
    "tempo di guida, czas jazdy",
    "pickup_t": "pickup, pick up, returns, collection, empties, retoure, retouren, leergut, abholung, "
    "retour, retours, reprise, emballage, recogida, devolucion, ritiro, resi, odbior, zwroty",
    "pallets": _PALLETS,
    "volume_m3": _VOLUME,
    "vehicles": "allowed vehicles, vehicle, vehicle types, required skills, skills, access, fahrzeuge, "
    "erlaubte fahrzeuge, vehicules, vehicules autorises, voertuigen, vehiculos, veicoli, pojazdy",
    "routes.stop": _STOP,
    "routes.route": "route, tour, trip, round, run, tournee, rit, ritnummer, ruta, giro, trasa",
    "kind": "stop type, order type, job type, type, art, typ, soort, tipo, rodzaj",
    "earliest_h": "earliest, from, tw start, window start, tw from, open, opens, opening, ready, start, von, "
    "ab, fruhestens, debut, ouverture, de, van, vanaf, desde, apertura, dalle, od",
    "latest_h": "latest, to, until, tw end, window end, tw to, close, closes, closing, due, deadline, end, "
    "bis, spatestens, fin, fermeture, a, tot, hasta, cierre, chiusura, alle, do",
    "service_h": "service, service time, unloading, loading, stop time, dwell, duration, entladezeit, "
    "entladung, standzeit, dechargement, lostijd, lossen, descarga, servicio, scarico, rozladunek",
    "name": "customer name, company, firma, nom, naam, nombre, nome, nazwa",
    "lat": "lat, latitude, breite, breitengrad, breedtegraad, latitud, latitudine, szerokosc, y",
    "lon": "lon, lng, longitude, lange, langengrad, lengtegraad, longitud, longitudine, dlugosc, x",
    "customer": "customer, client, consignee, shipper, kunde, klant, cliente, klient",
    "from": "from, source, start, von, de, depart, van, desde, origen, da, origine, z, skad",
    "to": "to, target, end, nach, ziel, a, vers, arrivee, naar, hasta, destino, destinazione, do, dokad",
    "limit_kmh": "limit, speed, maxspeed, tempolimit, vitesse, snelheid, velocidad, velocita, predkosc",
}

# A header with one of these words is about something else.
_IDLE = "idle, idling, leerlauf, ralenti, stationair"
_EXTREME = "max, maximum, top, maximale, maxima, massima, limit"
UNLIKE = {
    "vehicle": "type, typ, class, group, model, weight, speed",
    "fleet.id": "type, typ, class, group, model, weight",
    "distance_km": "odometer, odo, start, end, toll, maut, empty",
    "load_t": f"gross, axle, capacity, factor, gesamtgewicht, {_EXTREME}",
    "speed_kmh": _EXTREME,
    "pickup_t": "time, date, from, to, until, window, address",
    "break_h": "after, nach, apres, na, tras, dopo, po, start, end",
    "capacity_t": "pallet, pallets, paletten, palettes, volume, volumen",
    "duration_h": f"{_IDLE}, start, end, stop, standing, arrival, departure, rest, break, waiting, arret",
    "fuel_l": f"{_IDLE}, level, tank, cost, price, type, card, average, avg",
    "start": "odometer, odo, location, address, zone",
    "end": "odometer, odo, location, address, zone, duration",
    "fuel": "card, cost, price, tank",
}

# Words that say nothing about what a column holds.
FILLERS = frozenset(
    {"total", "in", "en", "of", "the", "no", "nr", "number", "nummer", "numero", "id", "avg", "average"}
    | {"mean", "gesamt", "totale", "totaal", "moyenne", "media", "srednia", "gem", "gemiddelde"}
)
