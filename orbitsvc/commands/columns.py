"""Each command's columns, in order. One with a question mark comes only with some options."""

_WHO = "norad_id name"
_LOOK = f"{_WHO} station time azimuth_deg elevation_deg range_km range_rate_km_s"

COLUMNS = {
    "passes": f"{_WHO} station aos culmination los duration_s max_elevation_deg aos_azimuth_deg "
    "culmination_azimuth_deg los_azimuth_deg aos_clipped los_clipped element_epoch element_age_days "
    "visible_start? visible_end? visible_max_elevation_deg? visible_start_azimuth_deg? visible_end_azimuth_deg?",
    "look": _LOOK,
    "track": f"{_WHO} time latitude_deg longitude_deg altitude_km footprint_radius_km",
    "states": f"{_WHO} station? time x_km y_km z_km vx_km_s vy_km_s vz_km_s",
    "eclipses": f"{_WHO} start umbra_start umbra_end end duration_s start_clipped end_clipped beta_deg",
    "sun-transits": f"{_WHO} station start peak end duration_s min_separation_deg noise_rise_k cn_loss_db "
    "start_clipped end_clipped",
    "point": "norad_id? name? station azimuth_deg? elevation_deg? range_km? delay_ms? skew_deg? west_longitude_deg? "
    "east_longitude_deg? west_azimuth_deg? east_azimuth_deg? polar_mount_tilt_deg",
    "coverage": "station? latitude_deg longitude_deg passes covered_fraction max_gap_s mean_gap_s mean_in_view "
    "max_in_view",
    "list": f"{_WHO} designator epoch age_days source orbit_class period_s apogee_km perigee_km inclination_deg",
    "doppler": f"{_LOOK} aos delay_ms downlink_hz downlink_shift_hz downlink_rate_hz_s uplink_hz "
    "rotator_azimuth_deg? rotator_elevation_deg? pointing_error_deg?",
    "link": f"{_WHO} station uplink_station? aos los max_elevation_deg min_margin_db max_margin_db usable_s "
    "data_bits outside_model aos_clipped los_clipped",
    "link-series": f"{_WHO} station uplink_station? aos time elevation_deg range_km off_nadir_deg path_loss_db "
    "atmosphere_db uplink_elevation_deg? uplink_range_km? uplink_off_nadir_deg? uplink_path_loss_db? "
    "uplink_atmosphere_db? sun_noise_k cn0_dbhz ebn0_db? margin_db bit_rate_bps outside_model",
    "budget": "leg item value faded_value unit",
    "plan": f"{_WHO} station start end duration_s max_elevation_deg priority partial data_bits?",
}
